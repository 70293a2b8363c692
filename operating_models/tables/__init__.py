"""The one reader of users' tables: text, grids, headings, numbers and units."""
