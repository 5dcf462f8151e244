"""The collector in the formats of other tools, with what each cannot hold."""
