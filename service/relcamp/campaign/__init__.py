"""From a campaign file to a checked specification, its cells and its chunks."""
