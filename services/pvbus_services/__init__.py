"""The pvbus services, one package each. None imports another."""
