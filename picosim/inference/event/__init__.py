"""The posterior of the one lens behind one event."""
