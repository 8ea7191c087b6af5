"""Reading the meter by the plan, and what is known of it now."""
