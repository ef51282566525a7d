"""The scenario schema and loader, NEC decks, and the bundled scenarios."""
