"""Users' files as observations. It knows no method."""
