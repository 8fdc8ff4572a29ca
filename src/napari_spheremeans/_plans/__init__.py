"""What each widget asks of the core, and how the answer becomes layers. No Qt."""
