"""What a forecast is worth: strategies that bid and are settled on past days."""
