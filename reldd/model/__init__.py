"""Networks, events, quantities and probabilities: names become numbers, and input is checked, once."""
