"""The default: FKMWC under several distances, averaged. `pipeline` calls the stages in order."""
