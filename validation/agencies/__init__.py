"""Published procedures and evaluations, each as a short script on the public API."""
