"""From a folder of logs to the draft of a whole collector test."""
