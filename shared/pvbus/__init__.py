"""The pvbus library: messages, the site file, the bus, the store and the physics."""
