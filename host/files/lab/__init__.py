"""The files of laboratory recorders: Lab Streaming Layer's XDF, and BIOPAC's AcqKnowledge."""
