"""The ways to devices. Each fills in the operations of `protocols`."""
