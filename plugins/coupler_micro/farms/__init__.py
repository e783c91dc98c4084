"""The data, the domain and the variables that the programming models of farms share."""
