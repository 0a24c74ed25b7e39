"""Downloads from the services that publish prices and forecasts, and the store that keeps them."""
