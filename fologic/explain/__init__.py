"""Why an answer is what it is: its plan, its bound, and the evidence for a witness."""
