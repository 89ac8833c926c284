import numpy as np
import pytest

import net2crn
from net2crn._network.group_layers import with_group_layers
from net2crn._network.partition import Partition
from net2crn._public.face import inner


@pytest.mark.parametrize("groups", ["aabab", "aaaaa", "abcde"])
def test_arcs_are_parted_by_the_groups_of_their_ends(groups):
    matrix = np.arange(25).reshape(5, 5) * (1 - np.eye(5))
    network = net2crn.load_network(matrix, weight="weight", directed=True)
    layered = with_group_layers(inner(network), Partition.labelled(groups, "groups"))
    same = np.array([[one == other for one in groups] for other in groups])
    assert (network.layers, tuple(layered.layers)) == ((), ("within", "between"))
    assert np.array_equal(layered.layers["within"].arcs("a test").toarray(), matrix.T * same)
    assert np.array_equal(layered.layers["between"].arcs("a test").toarray(), matrix.T * ~same)


def test_layers_that_were_read_are_not_replaced(tmp_path):
    (tmp_path / "net").write_text("from,to,kind\na,b,home\n")
    with pytest.raises(net2crn.Net2crnError, match="already has layers"):
        with_group_layers(
            inner(net2crn.load_network(tmp_path / "net", layer="kind")), Partition.labelled("ab", "groups")
        )
