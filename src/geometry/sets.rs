//! Union-find.

pub(crate) struct DisjointSets(Vec<u32>);

impl DisjointSets {
    pub fn new(items: usize) -> Self {
        Self((0..items as u32).collect())
    }

    fn find(&mut self, mut item: usize) -> usize {
        while self.0[item] as usize != item {
            self.0[item] = self.0[self.0[item] as usize];
            item = self.0[item] as usize;
        }
        item
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b)] = a.min(b) as u32;
    }

    /// Each item's set, numbered in the order of their first items, and the number of sets.
    pub fn numbered(mut self) -> (Vec<u32>, u32) {
        let mut count = 0;
        // A parent always comes before its child, so it holds its set's number by then.
        for item in 0..self.0.len() {
            let parent = self.0[item] as usize;
            self.0[item] = if parent == item { count } else { self.0[parent] };
            count += u32::from(parent == item);
        }
        (self.0, count)
    }

    /// The items of each set.
    pub fn groups(self) -> Vec<Vec<usize>> {
        let (numbers, count) = self.numbered();
        let mut groups = vec![Vec::new(); count as usize];
        numbers.into_iter().enumerate().for_each(|(item, set)| groups[set as usize].push(item));
        groups
    }
}
