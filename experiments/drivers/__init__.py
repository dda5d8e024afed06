"""How each population of drivers leaves a queue, passes on a wave, and fills a lane."""
