"""Where the energy went: daily ledgers and their totals. Pure computation: no network, clock or store."""
