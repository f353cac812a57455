"""Real servers, sample plants and other things that several tests need."""
