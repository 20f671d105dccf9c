"""The page's charts, drawn with matplotlib as inline SVG."""
