"""What a farm and a record are: farm.toml, files, hours, features, masks and events."""
