"""What a plant should do, from the weather. Pure computation: no network, clock or store."""
