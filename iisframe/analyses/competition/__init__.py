"""The MIP Competition 2027: a Task enters, and ever smaller answers in its format leave."""
