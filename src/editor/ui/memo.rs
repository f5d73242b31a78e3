//! Keeps what a panel works out from the scene until the scene or the question changes.

use std::sync::{Arc, Weak};

use crate::resolve::Resolved;

pub(super) struct Memo<Key, Value>(Option<(Weak<Resolved>, Key, Arc<Value>)>);

impl<Key, Value> Default for Memo<Key, Value> {
    fn default() -> Self {
        Self(None)
    }
}

impl<Key: PartialEq, Value> Memo<Key, Value> {
    pub fn get(&mut self, scene: &Arc<Resolved>, key: Key, work_out: impl FnOnce(&Key) -> Value) -> Arc<Value> {
        self.0.take_if(|(of, known, _)| of.as_ptr() != Arc::as_ptr(scene) || *known != key);
        let fresh = || {
            let value = Arc::new(work_out(&key));
            (Arc::downgrade(scene), key, value)
        };
        self.0.get_or_insert_with(fresh).2.clone()
    }
}
