"""The public contract: the events that go in and the messages that come out."""
