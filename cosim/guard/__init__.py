"""Safety rules that hold whatever a controller asks for."""
