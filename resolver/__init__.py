"""The authoritative ID resolver."""
