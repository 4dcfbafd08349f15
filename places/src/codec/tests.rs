use std::collections::{BTreeMap, VecDeque};
use std::fmt::Debug;

use super::*;

const LONG: usize = 300_000;

fn cross<T: DeserializeOwned>(value: &(impl Serialize + ?Sized)) -> Result<T, Error> {
    Payload::encode(value)?.decode()
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
enum Shape {
    Unit,
    Newtype(Blob),
    Tuple(bool, char, i128, u128, f32, ()),
    Struct {
        text: String,
        pair: Pair,
        nothing: Nothing,
    },
    Map(BTreeMap<i16, Option<Shape>>),
    Rows(Vec<Vec<f64>>, [u16; 2], Box<[u8]>, Bytes),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Blob(Vec<u8>);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Pair(i8, u64);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Nothing;

fn shapes(length: usize) -> Vec<Shape> {
    let bytes = || Vec::from_iter((0..length).map(|it| (it % 251) as u8));
    vec![
        Shape::Unit,
        Shape::Newtype(Blob(bytes())),
        Shape::Tuple(true, '∞', i128::MIN, u128::MAX, -0.5, ()),
        Shape::Struct {
            text: "né".into(),
            pair: Pair(-1, u64::MAX),
            nothing: Nothing,
        },
        Shape::Map([(-3, None), (4, Some(Shape::Newtype(Blob(bytes()))))].into()),
        Shape::Rows(
            vec![vec![], vec![1.5, -2.0]],
            [1, 2],
            bytes().into(),
            bytes().into(),
        ),
    ]
}

#[test]
fn every_shape_of_value_crosses() {
    for length in [0, 3, INLINE_BYTES + 1, LONG] {
        assert!(cross(&shapes(length)) == Ok(shapes(length)), "{length}");
    }
}

#[test]
fn a_value_that_is_cut_short_or_goes_on_is_an_error() {
    let whole = Payload::encode(&shapes(3)).unwrap();
    for length in (0..whole.bytes.len()).chain([whole.bytes.len() + 1]) {
        let mut payload = whole.clone();
        payload.bytes.resize(length, 0);
        assert_eq!(
            payload.decode::<Vec<Shape>>().unwrap_err().kind(),
            ErrorKind::Decode
        );
    }
}

#[test]
fn a_type_that_reads_what_it_has_not_written_is_an_error() {
    for header in [u64::MAX, 1 << 63, 1 << 62, 1 << 61, 9] {
        assert!(cross::<Vec<f64>>(&header).is_err());
        assert!(cross::<Vec<String>>(&header).is_err());
        assert!(cross::<String>(&header).is_err());
    }
    assert!(cross::<bool>(&2_u8).is_err());
    assert!(cross::<char>(&0xd800_u32).is_err());
    assert!(cross::<String>(&vec![0xff_u8]).is_err());
    assert!(cross::<Shape>(&Ok::<(), ()>(())).is_err());
}

#[test]
fn items_of_no_size_cross_but_a_false_count_of_them_does_not() {
    let units = (vec![Nothing; LONG], BTreeMap::from([((), ())]), 7_u8);
    assert!(cross(&units) == Ok(units.clone()));
    for count in [1_u64, 1 << 62] {
        assert!(cross::<Vec<Nothing>>(&count).is_err());
        assert!(cross::<BTreeMap<(), ()>>(&count).is_err());
    }
}

#[test]
fn nesting_has_a_limit() {
    #[derive(Deserialize)]
    enum Tree {
        Leaf,
        Newtype(#[expect(dead_code)] Box<Tree>),
        Struct { _next: Box<Tree> },
    }

    fn nested<T: DeserializeOwned>(level: &[u8], depth: usize, end: &[u8]) -> Result<(), Error> {
        let bytes = [&level.repeat(depth), end].concat();
        let payload = Payload {
            bytes,
            ..Payload::default()
        };
        payload.decode::<T>().map(drop)
    }

    fn check<T: DeserializeOwned>(level: &[u8], deepest: usize, end: &[u8]) {
        assert_eq!(nested::<T>(level, deepest, end), Ok(()));
        for depth in [deepest + 1, LONG] {
            let error = nested::<T>(level, depth, end).unwrap_err();
            assert!(error.to_string().contains("nested"), "{error}");
        }
    }

    #[derive(Deserialize)]
    #[serde(transparent)]
    struct Chain(#[expect(dead_code)] Option<Box<Chain>>);

    #[derive(Deserialize)]
    #[serde(transparent)]
    struct Lists(#[expect(dead_code)] Vec<Lists>);

    #[derive(Deserialize)]
    #[serde(transparent)]
    struct Maps(#[expect(dead_code)] BTreeMap<u8, Maps>);

    check::<Tree>(b"\x07\0Newtype", DEEPEST, b"\x04\0Leaf");
    check::<Tree>(b"\x06\0Struct\x01\0", DEEPEST, b"\x04\0Leaf");
    check::<Chain>(&[1], DEEPEST, &[0]);
    check::<Lists>(&1_u64.to_le_bytes(), DEEPEST - 1, &[0; 8]);
    check::<Maps>(&[1, 0, 0, 0, 0, 0, 0, 0, 9], DEEPEST - 1, &[0; 8]);
}

#[test]
fn the_sender_refuses_what_is_far_too_deep_and_nothing_that_can_be_read() {
    /// A byte inside so many `Some`s.
    struct Deep(usize);

    impl Serialize for Deep {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            match self.0 {
                0 => serializer.serialize_u8(0),
                depth => serializer.serialize_some(&Self(depth - 1)),
            }
        }
    }

    let deepest = Payload::encode(&Moved::new(Deep(DEEPEST))).unwrap();
    assert_eq!(deepest.size(), DEEPEST + 1);
    let error = Payload::encode(&Deep(usize::MAX)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Encode);
    assert!(error.to_string().contains("nested"), "{error}");
}

#[test]
fn skipped_variants_and_aliases_do_not_shift_the_others() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    enum Gappy {
        #[serde(skip)]
        Local,
        #[serde(alias = "Early")]
        First,
        #[serde(rename = "2")]
        Second {
            #[serde(alias = "n")]
            number: u8,
            #[serde(skip)]
            cache: u8,
        },
    }

    let second = Gappy::Second {
        number: 1,
        cache: 0,
    };
    for value in [Gappy::First, second] {
        assert_eq!(cross(&value), Ok(value));
    }
    assert!(Payload::encode(&Gappy::Local).is_err());
}

/// The bytes of each of these could be read as another value.
#[test]
fn a_field_that_one_side_skips_is_an_error() {
    #[derive(Debug, Serialize, Deserialize)]
    struct Sometimes(
        #[serde(skip_serializing_if = "Option::is_none")] Option<u8>,
        u8,
        Option<u8>,
    );

    #[derive(Debug, Serialize, Deserialize)]
    struct Unwritten {
        #[serde(skip_serializing, default)]
        _first: u8,
        #[serde(default)]
        second: u8,
    }

    #[derive(Debug, Serialize, Deserialize)]
    enum Unread {
        Only(#[serde(skip_deserializing)] u8, u8, u8),
    }

    let unwritten = Unwritten {
        _first: 1,
        second: 2,
    };
    for error in [
        cross::<Sometimes>(&Sometimes(None, 0, Some(0))).unwrap_err(),
        cross::<Unwritten>(&unwritten).unwrap_err(),
        cross::<Unread>(&Unread::Only(1, 2, 3)).unwrap_err(),
    ] {
        assert!(error.to_string().contains("skipped"), "{error}");
    }
}

#[test]
fn a_corrupted_value_is_an_error_or_another_value_of_no_greater_size() {
    type Sample = (Vec<Shape>, Vec<Nothing>, BTreeMap<(), ()>);

    let sample: Sample = (shapes(3), vec![Nothing; 2], [((), ())].into());
    let whole = Payload::encode(&sample).unwrap();
    let (mut random, mut refused) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..5000 {
        let mut payload = whole.clone();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..payload.bytes.len());
            match random.u8(..8) {
                0 => _ = payload.bytes.remove(at),
                1 => payload.bytes.insert(at, random.u8(..)),
                2..5 => payload.bytes[at] = random.u8(..),
                _ => payload.bytes[at] ^= 1 << random.u8(..8),
            }
        }
        let size = payload.size();
        match payload.decode::<Sample>() {
            Ok(value) => assert!(Payload::encode(&value).unwrap().size() <= size),
            Err(error) => {
                assert_eq!(error.kind(), ErrorKind::Decode);
                refused += 1;
            }
        }
    }
    assert!((1..5000).contains(&refused), "{refused}");
}

#[test]
fn skipped_and_flattened_fields_are_refused_by_name() {
    #[derive(Serialize)]
    struct Sparse(#[serde(skip)] (), Inner);

    #[derive(Serialize)]
    struct Inner {
        #[serde(skip_serializing_if = "Option::is_none")]
        note: Option<u8>,
    }

    #[derive(Serialize)]
    struct Flat {
        #[serde(flatten)]
        inner: Inner,
    }

    let skipped = Payload::encode(&Sparse((), Inner { note: None })).unwrap_err();
    assert!(skipped.to_string().contains("`note`"), "{skipped}");
    let flat = Payload::encode(&Flat {
        inner: Inner { note: Some(1) },
    })
    .unwrap_err();
    assert!(flat.to_string().contains("`flatten`"), "{flat}");
}

/// A `VecDeque` goes element by element.
#[test]
fn vectors_in_one_step_and_by_elements_agree() {
    fn check<T: Value + Clone + PartialEq + Debug>(numbers: [T; 3]) {
        let (vector, queue) = (Vec::from(numbers.clone()), VecDeque::from(numbers));
        assert!(vectors::write(&vector, &mut Vec::new()));
        assert_eq!(cross(&vector), Ok(queue.clone()));
        assert_eq!(cross(&queue), Ok(vector));
    }

    macro_rules! check {
        ($($number:ty)*) => { $(check([<$number>::MIN, 1 as $number, <$number>::MAX]);)* };
    }
    check!(u8 u16 u32 u64 usize f32 i8 i16 i32 i64 isize f64);
    let long = vec![7_u8; LONG];
    assert!(cross(&long) == Ok(VecDeque::from(long.clone())));
    assert!(cross(&long) == Ok(serde_bytes::ByteBuf::from(long)));
}

/// Serde's own loop starts with a megabyte at most, and doubles that.
#[test]
fn a_vector_of_floats_is_read_in_one_step() {
    let (_, floats): (u8, Option<Vec<f64>>) = cross(&(1_u8, Some(vec![0.5; LONG]))).unwrap();
    assert_eq!(floats.unwrap().capacity(), LONG);
}

#[test]
fn a_moved_vector_of_bytes_is_never_copied() {
    let sent = vec![1_u8; INLINE_BYTES + 1];
    let address = sent.as_ptr();
    let received: Vec<u8> = Payload::encode_moved(sent).unwrap().decode().unwrap();
    assert_eq!(received.as_ptr(), address);
}

#[test]
fn a_long_field_of_bytes_is_copied_once() {
    let payload = Payload::encode(&Some(Blob(vec![1; LONG]))).unwrap();
    let address = payload.attached[0].as_ptr();
    let received: Option<Blob> = payload.decode().unwrap();
    assert_eq!(received.unwrap().0.as_ptr(), address);
}

#[test]
fn a_visitor_of_the_user_sees_the_elements() {
    struct Doubler;

    impl<'de> de::Visitor<'de> for Doubler {
        type Value = Vec<u8>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("bytes")
        }

        fn visit_seq<A: de::SeqAccess<'de>>(self, mut bytes: A) -> Result<Vec<u8>, A::Error> {
            let next = || bytes.next_element::<u8>().transpose();
            std::iter::from_fn(next).map(|byte| Ok(2 * byte?)).collect()
        }
    }

    fn double<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
        deserializer.deserialize_seq(Doubler)
    }

    #[derive(Deserialize)]
    struct Doubled(#[serde(deserialize_with = "double")] Vec<u8>);

    for length in [3, LONG] {
        assert!(cross::<Doubled>(&vec![2_u8; length]).unwrap().0 == vec![4; length]);
    }
}
