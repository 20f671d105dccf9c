"""Text tables: device exports, serial logs and spreadsheets."""
