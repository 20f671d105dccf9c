"""Where text comes from: a plain file, an archive or a workbook."""
