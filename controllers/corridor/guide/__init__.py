"""From the planned crossings to the CAVs' speeds."""
