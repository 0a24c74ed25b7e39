"""Made-up data, and the independent references that the tests compare against."""
