"""The classes that plugins subclass, and the contexts that their methods receive."""
