"""Roads and public transport."""
