// Ranks the results of a search. The weights are Sphinx's own. `conf.py` gives the search page READING_ORDER.

var Scorer = {
  objNameMatch: 11,
  objPartialMatch: 6,
  objPrio: { 0: 15, 1: 5, 2: -5 },
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,

  /** A title with all the words comes first, even with those that Sphinx drops, as "own". Ties go by the manual's order. */
  score([page, title, , , score]) {
    const words = new URLSearchParams(location.search).get("q").toLowerCase().split(/\s+/);
    const hasAll = words.every((word) => title.toLowerCase().includes(word));
    return score + (hasAll ? Scorer.title : 0) - READING_ORDER.indexOf(page) / READING_ORDER.length;
  },
};
