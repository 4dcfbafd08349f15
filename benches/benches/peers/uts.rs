//! Load balancing: unbalanced tree search, halving each node's children by `join`.

use std::ops::Range;

use criterion::Criterion;
use workspan_benches::Comparison;
use workspan_examples::uts::{Census, Node, Tree};

pub(crate) fn measure(criterion: &mut Criterion) {
    for (work, tree) in [("uts_t1", Tree::T1), ("uts_t3", Tree::T3)] {
        let root = tree.root();
        let mut uts = Comparison::new(criterion, work, tree.published());
        uts.measure("workspan", || {
            root.census() + on_workspan(tree, &root, 0..tree.children(&root))
        });
        uts.measure("rayon", || {
            root.census() + on_rayon(tree, &root, 0..tree.children(&root))
        });
        uts.measure("chili", || {
            root.census()
                + on_chili(
                    &mut chili::Scope::global(),
                    tree,
                    &root,
                    0..tree.children(&root),
                )
        });
        uts.measure("sequential", || sequentially(tree, &root));
    }
}

fn on_workspan(tree: Tree, parent: &Node, children: Range<u32>) -> Census {
    match children.len() {
        0 => Census::default(),
        1 => {
            let node = parent.child(children.start);
            node.census() + on_workspan(tree, &node, 0..tree.children(&node))
        }
        _ => {
            let middle = children.start.midpoint(children.end);
            let (left, right) = workspan::join(
                move || on_workspan(tree, parent, children.start..middle),
                move || on_workspan(tree, parent, middle..children.end),
            );
            left + right
        }
    }
}

fn on_rayon(tree: Tree, parent: &Node, children: Range<u32>) -> Census {
    match children.len() {
        0 => Census::default(),
        1 => {
            let node = parent.child(children.start);
            node.census() + on_rayon(tree, &node, 0..tree.children(&node))
        }
        _ => {
            let middle = children.start.midpoint(children.end);
            let (left, right) = rayon::join(
                move || on_rayon(tree, parent, children.start..middle),
                move || on_rayon(tree, parent, middle..children.end),
            );
            left + right
        }
    }
}

fn on_chili(
    scope: &mut chili::Scope<'_>,
    tree: Tree,
    parent: &Node,
    children: Range<u32>,
) -> Census {
    match children.len() {
        0 => Census::default(),
        1 => {
            let node = parent.child(children.start);
            node.census() + on_chili(scope, tree, &node, 0..tree.children(&node))
        }
        _ => {
            let middle = children.start.midpoint(children.end);
            let (left, right) = scope.join(
                move |scope| on_chili(scope, tree, parent, children.start..middle),
                move |scope| on_chili(scope, tree, parent, middle..children.end),
            );
            left + right
        }
    }
}

fn sequentially(tree: Tree, node: &Node) -> Census {
    (0..tree.children(node)).fold(node.census(), |census, index| {
        census + sequentially(tree, &node.child(index))
    })
}
