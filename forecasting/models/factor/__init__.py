"""Models in which a few common factors drive all the hours of a day."""
