"""The report: one HTML file that works offline.

`payload` prepares the numbers, `page` wraps them, and the modules in `scripts` show them.
"""
