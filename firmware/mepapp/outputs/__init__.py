"""Each output has `async def run(app)`, reads the state, and never talks to the meter."""
