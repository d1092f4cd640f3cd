"""The parts of the pages. Each public function draws one part, and the scripts in pages/ put them in order."""
