//! The service's state.

use workspan::actor::{Actor, Context, Failure, Reply};

#[derive(Default)]
pub(crate) struct Total(u64);

pub(crate) struct Add(pub(crate) u64, pub(crate) Reply<u64>);

impl Actor for Total {
    type Message = Add;

    /// After an overflow the supervisor starts a new total, under the same address.
    async fn handle(
        &mut self,
        Add(amount, reply): Add,
        _: &mut Context<Self>,
    ) -> Result<(), Failure> {
        self.0 = self
            .0
            .checked_add(amount)
            .ok_or("the total has overflowed")?;
        // This is in the span of the request that has asked.
        tracing::debug!(total = self.0, "added");
        reply.send(self.0);
        Ok(())
    }
}
