//! Every form of ask, and what can become of a reply.

use workspan::actor::{ActorError, Address, Reply};
use workspan::{WaitError, block_on, spawn, spawn_async};

use crate::fixtures::*;
use crate::support::*;

fn use_every_form(actor: &Address<Job>) {
    let before = notes(actor).len();
    actor.tell(Job::Note(0)).unwrap();
    actor.try_tell(Job::Note(1)).unwrap();
    actor.tell_timeout(Job::Note(2), NEVER).unwrap();
    block_on(actor.tell_async(Job::Note(3))).unwrap();
    block_on(actor.tell_timeout_async(Job::Note(4), NEVER)).unwrap();
    let answers = [
        actor.ask(Job::Notes).unwrap(),
        actor.ask_timeout(Job::Notes, NEVER).unwrap(),
        actor
            .ask_timeout(Job::Notes, std::time::Duration::MAX)
            .unwrap(),
        actor.try_ask(Job::Notes).unwrap().wait().unwrap(),
        block_on(actor.try_ask(Job::Notes).unwrap()).unwrap(),
        block_on(actor.ask_async(Job::Notes)).unwrap(),
        block_on(actor.ask_timeout_async(Job::Notes, NEVER)).unwrap(),
    ];
    for answer in answers {
        assert_eq!(answer[before..], [0, 1, 2, 3, 4]);
    }
}

#[test]
fn every_form_works_from_tasks_threads_and_handlers() {
    in_each_pool(|| {
        let (stage, actor) = stage_with("a");
        let [in_task, in_handler] = [actor.clone(), actor.clone()];
        use_every_form(&actor);
        spawn(move || use_every_form(&in_task)).wait().unwrap();
        on_plain_thread(|| use_every_form(&actor));
        inside(
            &stage.spawn("b"),
            async move { use_every_form(&in_handler) },
        );
    });
}

#[test]
fn an_ask_works_from_another_executor_and_another_runtime() {
    with_each_pool(|runtime| {
        let (stage, actor) = runtime.run(|| stage_with("a"));
        assert_eq!(futures::executor::block_on(ping(actor.clone())), Ok(()));
        assert_eq!(
            pool(1).run(|| inside(&stage.spawn("b"), ping(actor))),
            Ok(())
        );
    });
}

#[test]
fn a_reply_can_be_kept_and_sent_later_from_anywhere() {
    in_each_pool(|| {
        let ((_, actor), (request, kept)) = (stage_with("a"), handing_over());
        let mut answer = actor.try_ask(request).unwrap();
        let reply = kept.recv().unwrap();
        assert_eq!(notes(&actor), []);
        actor.stop();
        actor.wait().unwrap();
        assert_eq!((answer.try_wait(), reply.is_closed()), (None, false));
        on_plain_thread(|| reply.send(7));
        assert_eq!(answer.try_wait(), Some(Ok(7)));
    });
}

#[test]
fn a_reply_can_be_handed_on_to_another_actor() {
    in_each_pool(|| {
        let stage = Stage::default();
        let [client, front, back] = ["client", "front", "back"].map(|name| stage.spawn(name));
        tell_notes(&back, [7]);
        let ask = async move || {
            let request = |reply: Reply<_>| {
                let back = back.clone();
                Job::call(move |_, _| {
                    reply.pass_to(&back).unwrap();
                    back.tell(Job::Notes(reply)).unwrap();
                })
            };
            front.ask_async(request).await.unwrap()
        };
        assert_eq!(block_on(ask()), [7]);
        assert_eq!(inside(&client, async move { ask().await }), [7]);
    });
}

#[test]
fn dropping_the_reply_fails_the_ask_and_the_error_names_the_actor() {
    in_each_pool(|| {
        let (_, actor) = stage_with("clerk");
        let forget = |reply: Reply<()>| Job::call(|_, _| drop(reply));
        assert_eq!(
            actor.try_ask(forget).unwrap().wait(),
            Err(ActorError::NoReply)
        );
        for error in [actor.ask(forget), block_on(actor.ask_async(forget))].map(Result::unwrap_err)
        {
            assert_eq!(error.kind(), &ActorError::NoReply);
            assert!(error.to_string().contains("clerk"), "{error}");
            assert!(error.into_inner().is_none());
        }
    });
}

#[test]
fn an_ask_that_times_out_is_still_handled_and_its_answer_comes_back() {
    in_each_pool(|| {
        for is_async in [false, true] {
            let ((_, actor), (request, kept)) = (stage_with("a"), handing_over());
            let error = match is_async {
                false => actor.ask_timeout(request, SHORT).unwrap_err(),
                true => block_on(actor.ask_timeout_async(request, SHORT)).unwrap_err(),
            };
            assert_eq!(error.kind(), &WaitError::TimedOut.into());
            assert!(error.into_inner().is_none());
            let reply = kept.recv().unwrap();
            assert!(reply.is_closed());
            assert_eq!(reply.try_send(7), Err(7));
        }
    });
}

#[test]
fn an_answer_that_timed_out_can_be_waited_for_again() {
    in_each_pool(|| {
        let ((_, actor), (request, kept)) = (stage_with("a"), handing_over());
        let mut answer = actor.try_ask(request).unwrap();
        assert_eq!(answer.wait_timeout(SHORT), Err(WaitError::TimedOut.into()));
        assert_eq!(kept.recv().unwrap().try_send(7), Ok(()));
        assert_eq!(answer.wait_timeout(NEVER), Ok(7));
        assert_eq!(answer.wait_timeout(NEVER), Err(ActorError::NoReply));
    });
}

#[test]
fn dropping_an_ask_future_or_an_answer_closes_the_reply() {
    in_each_pool(|| {
        let ((_, actor), (request, kept)) = (stage_with("a"), handing_over::<()>());
        drop(Stepped::waiting(actor.ask_async(request)));
        assert!(kept.recv().unwrap().is_closed());
        let (request, kept) = handing_over::<()>();
        drop(actor.try_ask(request).unwrap());
        assert!(kept.recv().unwrap().is_closed());
    });
}

#[test]
fn a_future_that_is_never_polled_sends_nothing() {
    in_each_pool(|| {
        let (_, actor) = stage_with("a");
        drop(actor.tell_async(Job::Note(1)));
        drop(actor.ask_async(|_: Reply<()>| Job::Note(2)));
        assert_eq!(notes(&actor), []);
    });
}

#[test]
fn cancelling_the_asker_ends_its_wait() {
    in_each_pool(|| {
        let ((_, actor), (request, kept)) = (stage_with("a"), handing_over::<()>());
        let (target, errors) = (actor.clone(), Log::default());
        let seen = errors.clone();
        let asker = spawn(move || seen.push(target.ask(request).unwrap_err().kind().clone()));
        let _reply = kept.recv().unwrap();
        asker.cancel();
        assert_eq!(errors.take(1), [WaitError::Cancelled.into()]);

        let (request, kept) = handing_over::<()>();
        let asker = spawn_async(async move { _ = actor.ask_async(request).await });
        let reply = kept.recv().unwrap();
        asker.cancel();
        _ = asker.wait();
        assert!(reply.is_closed());
    });
}
