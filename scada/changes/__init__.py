"""How a farm has come to differ from its farm.toml: new temperatures, and turbines under new names."""
