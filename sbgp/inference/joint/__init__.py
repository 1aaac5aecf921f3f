"""The model for three or more series: kinds of weather, joined to a tail for each series."""
