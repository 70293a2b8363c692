"""The matplotlib figure that all of ours are. It needs no pyplot, and so no screen."""

import io

import matplotlib.figure


class Figure(matplotlib.figure.Figure):
    def _repr_png_(self) -> bytes:
        """Matplotlib's own shows in a notebook only once pyplot or a magic has been used."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=100)
        return image.getvalue()
