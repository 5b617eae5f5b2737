"""Changes to a corridor description or a Synchro model: lanes, volumes, signals and closures. See docs/designs.md."""
