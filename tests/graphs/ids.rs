//! Ids that look alike, hold separators, or have lost digits.

use super::*;

#[test]
fn composed_and_decomposed_letters_are_one_id() {
    let (graph, _) = read("from,to\noak,\u{e9}rable\ne\u{301}rable,elm\n", "").unwrap();
    assert_eq!(describe(&graph), "oak>\u{e9}rable \u{e9}rable>elm");
    let (graph, _) = read("from,to\noak,e\u{301}rable\n", "").unwrap();
    assert_eq!(graph.find("\u{e9}rable"), Some(0));
}

#[test]
fn tuples_stay_whole() {
    for text in [
        "(0, 0) (0, 1) {}\n(0, 1) ('a', (1, 2)) {'weight': 2, 'x': 1}\n",
        "(0, 0) (0, 1)\n(0, 1) ('a', (1, 2))\n",
        "(0, 0)\t(0, 1)\n(0, 1)\t('a', (1, 2))\n",
        "(0, 0),(0, 1),1\n(0, 1),('a', (1, 2)),2\n",
        "source,target\n\"(0, 0)\",\"(0, 1)\"\n(0, 1),('a', (1, 2))\n",
    ] {
        reads_as(text, "", "(0, 0)>(0, 1) (0, 1)>('a', (1, 2))");
    }
    reads_as("(0,0) (0,1)\n(0,1) (1,1)\n", "", "(0,0)>(0,1) (0,1)>(1,1)");
}

#[test]
fn ids_that_differ_only_in_case_or_form_get_a_notice() {
    has_notice(&reads_as("from,to\na,Zoë\nZOË,b\n", "", "ZOË>b a>Zoë"), "\"ZOË\" and \"Zoë\"");
    has_notice(&read("from,to\nbo,ｂｏ\n", "").unwrap().1, "two nodes");
    has_notice(&read("from,to\ninc,inc.\n", "").unwrap().1, "two nodes");
    assert!(reads_as("from,to\nAnn,Bo\n", "--directed", "Ann>Bo").notices.is_empty());
}

#[test]
fn ids_that_a_spreadsheet_rounded_get_a_notice() {
    for ids in ["1.23457E+11;5", "1,23457E+11;5", "1234567890123450000;1234567890123460000"] {
        has_notice(&read(format!("from;to\n{ids}\n"), "").unwrap().1, "looks rounded");
    }
    for ids in ["1e+05;5", "1234567890123450000;1234567890123460001"] {
        assert!(read(format!("from;to\n{ids}\n"), "--directed").unwrap().1.notices.is_empty(), "{ids}");
    }
}

#[test]
fn an_email_address_is_one_id_in_any_letter_case() {
    let text = "from,to\nAnn@shop.example,Bo@shop.example\nBo@shop.example,ANN@Shop.example\n@Cy.x,@cy.x\n";
    reads_as(text, "", "@Cy.x>@cy.x Bo@shop.example>ann@shop.example ann@shop.example>Bo@shop.example");
    let graph = read(text, "").unwrap().0;
    assert_eq!(["bo@SHOP.example", "Ann@shop.example"].map(|id| graph.find(id)), [Some(2), Some(3)]);
}

#[test]
fn guards_against_formulas_are_undone_only_in_a_file_that_has_them_throughout() {
    reads_as("from,to\n'=a,''b\n-7,c\n", "", "-7>c =a>'b");
    reads_as("from,to\n'=a,=a\n", "", "'=a>=a");
}
