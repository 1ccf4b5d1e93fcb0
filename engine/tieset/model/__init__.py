"""What a study is: its components, models and analyses, and the results that it gives."""
